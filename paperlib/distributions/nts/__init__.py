"""The normal tempered stable (NTS) law: its clock, its margins and its joint form."""
