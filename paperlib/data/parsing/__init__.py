"""The stages behind `read_dataset`: files, tables, quotes, checked prices. All private."""
