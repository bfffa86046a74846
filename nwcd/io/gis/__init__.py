"""The formats that a GIS or a spreadsheet opens."""
