"""Reads users' files. A demand table passes through these stages, in this order:

    cells/    a file's rows, and one cell as a number or a date
    roles/    what each row and column is
    time/     how long a period is, and which period each row or column belongs to
    series    the numbers

`deciding` runs `roles` and `time` once, and records all that they decide in a `layout.Layout`.
`series` only applies that value. `schedules` joins the two steps, and states the reading.
"""
