# The curves of Japan's exchange, JEPX. They give its published prices.
order_book:
  file: jepx.csv
  columns: {電力受渡日: time, 商品コード: time, 入札価格: price, 売入札量累積: cumulative_sell, 買入札量累積: cumulative_buy}
  where: {分断エリア連番: null}
  minutes: 30
