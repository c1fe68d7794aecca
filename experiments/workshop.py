"""Write the bundled workbook of the manual's worked example. Its shop is made up."""

from datetime import datetime

from openpyxl import Workbook

from agvgym.instances import FOLDER

PLACES = ["Dock", "Saw", "Lathe", "Mill", "Grinder"]
SHEETS = {
    "Routing": [
        ["Part", "Operation No", "Work Centre", "Setup (min)", "Run (min/pc)", "Alternative Machine", "Remarks"],
        ["Shaft", 10, "Saw", 5, 0.5],
        ["Shaft", 20, "Lathe", 15, 1.5, "Mill"],
        ["Shaft", 30, "Grinder", 10, 1, None, "check the runout"],
        ["Flange", 10, "Lathe", 10, 1],
        ["Flange", 20, "Mill", 10, 1.5],
        ["Housing", 10, "Saw", 5, 1],
        ["Housing", 20, "Mill", 20, 3],
        ["Housing", 30, "Grinder", 10, 2],
    ],
    "Orders": [
        ["Order", "Part", "Quantity", "Start date", "Due date"],
        *(
            [f"PO-{4701 + number}", part, quantity, datetime(2026, 3, 2, start), datetime(2026, 3, 2, due)]
            for number, (part, quantity, start, due) in enumerate(
                [
                    ("Shaft", 20, 6, 9),
                    ("Flange", 15, 6, 9),
                    ("Housing", 8, 6, 10),
                    ("Shaft", 10, 7, 11),
                    ("Flange", 20, 7, 11),
                    ("Housing", 5, 8, 11),
                ]
            )
        ),
        ["Total", None, 78],
    ],
    "Distances": [
        ["Distance (m)", *PLACES],
        ["Dock", 0, 120, 180, 240, 300],
        ["Saw", None, 0, 90, 150, 240],
        ["Lathe", None, None, 0, 90, 180],
        ["Mill", None, None, None, 0, 120],
        ["Grinder", None, None, None, None, 0],
    ],
    "Vehicles": [
        ["Speed (m/s)", 0.5],
        ["Running time (h)", 2],
        ["Charging time (h)", 1],
        ["Load station", "Dock"],
        ["Unload station", "Dock"],
        ["Charger", "Dock"],
    ],
    "Costs": [["Work Centre", "EUR an hour"], ["Saw", 40], ["Lathe", 65], ["Mill", 80], ["Grinder", 70]],
}

book = Workbook(write_only=True)
for title, rows in SHEETS.items():
    sheet = book.create_sheet(title)
    for letter in "ABCDEFG":
        sheet.column_dimensions[letter].width = 20
    for row in rows:
        sheet.append(row)
(FOLDER / "tables").mkdir(exist_ok=True)
book.save(FOLDER / "tables/workshop.xlsx")
