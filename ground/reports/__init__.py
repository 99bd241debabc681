"""Offline HTML pages: the builder in `page`, and what each kind of page says."""
