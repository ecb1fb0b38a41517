"""Results as files for other programs: workbooks, GIS layers and CSV."""
