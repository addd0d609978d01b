"""Tables of SSB and recruits. `reader.read_stock_table` lists the stages, each of which has a module."""
