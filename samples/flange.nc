(A flange: a bore milled as a helix, and six holes from a loop)
G21 G90 G17 G94
G54
#<_radius> = 35
o100 sub (one hole, at the angle #1)
  G98 G81 X[#<_radius> * COS[#1]] Y[#<_radius> * SIN[#1]] Z-8 R2 F200
  G80
o100 endsub
T1 M6
S8000 M3
G0 X8 Y0
G43 H1 Z5
G1 Z0.5 F400
G3 X8 Y0 Z-6 I-8 J0 P4 F900
G3 I-8
G1 X0
G0 Z10
#2 = 0
o200 while [#2 LT 6]
  o100 call [#2 * 60]
  #2 = [#2 + 1]
o200 endwhile
M5
M30
