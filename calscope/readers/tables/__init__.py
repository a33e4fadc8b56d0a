"""Any text file or workbook as rows of cells. Nothing here knows what the cells mean."""
