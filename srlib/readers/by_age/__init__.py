"""An assessment that is spread over tables by year and age.

`folder` walks the files. `blocks`, `lowestoft`, `long_table` and `flr` each find the `pieces` that their
format holds, `assembly` chooses among them and joins them, and `customs` adds what files seldom say.
"""
