"""One day of offers in Australia's market, from three of AEMO's tables.

It leaves out the units that buy, and takes what was dispatched for the load. The market has a
network, losses and ramps, so one bus gives only an estimate of its prices.
"""

import pandas as pd

import bidadj

prices = pd.read_parquet("BIDDAYOFFER_D.parquet").filter(regex="DUID|BIDTYPE|PRICEBAND")
sizes = pd.read_parquet("BIDPEROFFER_D.parquet").filter(regex="DUID|BIDTYPE|BANDAVAIL|INTERVAL")
runs = pd.read_parquet("DISPATCHLOAD.parquet").rename(columns={"SETTLEMENTDATE": "time"})
bids = (
    sizes.merge(prices).query("BIDTYPE == 'ENERGY'").rename(columns={"INTERVAL_DATETIME": "time"})
)
bids = bids.merge(runs[["time", "DUID", "AVAILABILITY", "TOTALCLEARED"]])
bids = bids[~bids.DUID.str.contains("BL1$|BA1L$|PUMP|SNOWYP|HPRL1|BESS1L|BSL1$")]
load = bids.pop("TOTALCLEARED").astype(float).groupby(bids.time).sum().rename("load")
columns = {"DUID": "unit", "BANDAVAIL*": "quantity", "PRICEBAND*": "price", "AVAILABILITY": "limit"}
book = {"file": bids, "columns": columns}
results = bidadj.solve_opf({"order_book": book, "load_profile": {"file": load}})
