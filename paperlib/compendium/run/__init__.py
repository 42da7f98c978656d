"""Running a study: its kernel, its folder, its report and its verification."""
