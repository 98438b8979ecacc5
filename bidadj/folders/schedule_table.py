"""The table of what units do over linked periods, beside what they do at true costs."""

SCHEDULES = "schedules"
OF_A_UNIT = ("output", "price", "competitive_output", "competitive_price")
SCHEDULE_COLUMNS = {"start": "int64", "time": "string", "hours": "double", "firm": "string"}
SCHEDULE_COLUMNS |= {"generator": "string", **dict.fromkeys(OF_A_UNIT, "double")}
