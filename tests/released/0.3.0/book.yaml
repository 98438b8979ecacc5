order_book: {file: book.csv, hold: 4}
market: {offers: steps}
