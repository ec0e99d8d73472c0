"""Excel, through xlwings: the worksheet functions, the VBA that calls them, and its installer."""
