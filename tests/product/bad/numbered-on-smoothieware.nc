(smoothieware, line 3: line number)
G21
N10 G1 X5 F90
