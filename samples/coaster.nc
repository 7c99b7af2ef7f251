(A coaster for a Grbl router. The tool and the stock are read from these comments.)
(stockMin:0.00mm, 0.00mm, -9.00mm)
(stockMax:110.00mm, 110.00mm, 0.00mm)
(TOOL/MILL,6.00, 0.00, 0.00, 0.00)
G21 G90 G17
S16000 M3
G0 X55 Y7 Z5
G1 Z0 F300
G2 X55 Y7 Z-3 I0 J48 F1500
G2 X55 Y7 Z-6 I0 J48
G2 X55 Y7 I0 J48
G1 Y7.4 F600
G2 X55 Y7.4 I0 J47.6 F1500
G0 Z5
M5
M30
