from mdlog.arrays import Array

ROWS_PER_SPEED: int

def fit_flight(row: int) -> Array: ...
