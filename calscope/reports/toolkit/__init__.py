"""What all documents share: languages, type, colours, pages, tables and plots."""
