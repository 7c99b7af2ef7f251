(Both faces of a wall, with the cut stated: first by the job, then by a comment)
G21 G90 G17 G94
G54
T1 M6
S6000 M3
G0 X-10. Y15.
G43 H1 Z5.
G1 Z-12. F500.
X110. F1400.
G0 Z5.
(ENGAGE RADIAL=1.5MM AXIAL=12MM WALL=LEFT)
X-10. Y-5.
G1 Z-12. F500.
X110. F1400.
G0 Z5.
M5
M30
