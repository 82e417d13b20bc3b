// The 7 x 2 mesh of Claus, Cantwell and Phillips, as reconstructed from their unknown counts.
// Lengths are in half-gaps. Mesh it with: gmsh -2 paper.geo
xs[] = {-10, -3, -0.5, 0, 0.5, 2, 5, 10};
ys[] = {0, 0.7, 1};

For i In {0:7}
  For j In {0:2}
    Point(1 + 10*j + i) = {xs[i], ys[j], 0};
  EndFor
EndFor
For i In {0:7}
  For j In {0:2}
    k = 1 + 10*j + i;
    If (i < 7) Line(100 + k) = {k, k + 1}; EndIf
    If (j < 2) Line(200 + k) = {k, k + 10}; EndIf
  EndFor
EndFor
For i In {0:6}
  For j In {0:1}
    k = 1 + 10*j + i;
    Curve Loop(k) = {100 + k, 201 + k, -(110 + k), -(200 + k)};
    Plane Surface(k) = {k};
  EndFor
EndFor
Transfinite Curve{:} = 2;
Transfinite Surface{:};
Recombine Surface{:};

Physical Curve("inlet", 1) = {201, 211};
Physical Curve("wall", 2) = {121:123};
Physical Curve("surface", 3) = {124:127};
Physical Curve("outlet", 4) = {208, 218};
Physical Curve("axis", 5) = {101:107};
Physical Surface("liquid", 10) = Surface{:};
