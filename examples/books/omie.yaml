# The curves of Iberia's exchange, OMIE. They give its published prices.
# In an hour in which Iberia splits, map Pais to bus, and list its values under network.buses.
order_book:
  file: omie.txt
  columns: {Fecha: time, Hora: time, Tipo Oferta: side, Energía: quantity, Precio: price}
  sides: {sell: V, buy: C}
  where: {Ofertada: C}    # the matched offers
