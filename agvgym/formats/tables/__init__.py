"""CSV and xlsx files, as people and ERP systems write them.

`cells` and `sheets` read a file. `listing` and `charts` find its tables, with the help of `headers`, `totals`, `units`
and `moments`. The rest each know one kind of table, and `workbook` joins those into an instance.
"""
