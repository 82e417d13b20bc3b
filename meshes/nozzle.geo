// A 0.4 mm printer nozzle: a 2 mm bore, a cone that is rounded into a 0.6 mm land, and the jet.
// Lengths are in millimetres. Mesh it with: gmsh -2 nozzle.geo
r = 0.2;
bore = 1;
land = 0.6;
half_angle = Pi/6;
fillet = 0.4;
lip_cell = 0.002;
largest_cell = 0.8;

fillet_x = -land - fillet*Sin(half_angle);
fillet_y = r + fillet*(1 - Cos(half_angle));
shoulder = fillet_x - (bore - fillet_y)/Tan(half_angle);

Point(1) = {shoulder - 2*bore, 0, 0};
Point(2) = {10*r, 0, 0};
Point(3) = {10*r, r, 0};
Point(4) = {0, r, 0};  // the lip
Point(5) = {-land, r, 0};
Point(6) = {fillet_x, fillet_y, 0};
Point(7) = {shoulder, bore, 0};
Point(8) = {shoulder - 2*bore, bore, 0};
Point(9) = {-land, r + fillet, 0};
For k In {1:8}
  If (k == 5)
    Circle(k) = {5, 9, 6};
  Else
    Line(k) = {k, k % 8 + 1};
  EndIf
EndFor
Transfinite Curve{5} = 3;
Curve Loop(1) = {1:8};
Plane Surface(1) = {1};

Physical Curve("inlet") = {8};
Physical Curve("wall") = {4:7};
Physical Curve("surface") = {3};
Physical Curve("outlet") = {2};
Physical Curve("axis") = {1};
Physical Surface("liquid") = {1};

// Cells shrink in proportion to their distance from the lip.
Field[1] = Distance;
Field[1].PointsList = {4};
Field[2] = MathEval;
Field[2].F = Sprintf("min(%g + 0.9*F1, %g)", lip_cell, largest_cell);
Background Field = 2;
Mesh.MeshSizeExtendFromBoundary = 0;

// Quadrilaterals alone, of first order. The subdivision halves the sizes above.
Mesh.RecombineAll = 1;
Mesh.SubdivisionAlgorithm = 1;
Mesh.ElementOrder = 1;
Mesh.Smoothing = 10;
