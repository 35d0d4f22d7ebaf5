# A side road from the south gives way to a main road: arms of 60 m, with one lane of 3.5 m each way.
# Traffic from the west starts at west_in, and traffic to the west ends at west_out.
version: 1
speed_limit: 10
waypoints:
  east_in: [67.5, 1.75]
  east_in1: [60, 1.75]
  east_in2: [52.5, 1.75]
  east_in3: [45, 1.75]
  east_in4: [37.5, 1.75]
  east_in5: [30, 1.75]
  east_in6: [22.5, 1.75]
  east_in7: [15, 1.75]
  east_in8: [7.5, 1.75]
  east_out1: [7.5, -1.75]
  east_out2: [15, -1.75]
  east_out3: [22.5, -1.75]
  east_out4: [30, -1.75]
  east_out5: [37.5, -1.75]
  east_out6: [45, -1.75]
  east_out7: [52.5, -1.75]
  east_out8: [60, -1.75]
  east_out: [67.5, -1.75]
  south_in: [1.75, -67.5]
  south_in1: [1.75, -60]
  south_in2: [1.75, -52.5]
  south_in3: [1.75, -45]
  south_in4: [1.75, -37.5]
  south_in5: [1.75, -30]
  south_in6: [1.75, -22.5]
  south_in7: [1.75, -15]
  south_in8: [1.75, -7.5]
  south_out1: [-1.75, -7.5]
  south_out2: [-1.75, -15]
  south_out3: [-1.75, -22.5]
  south_out4: [-1.75, -30]
  south_out5: [-1.75, -37.5]
  south_out6: [-1.75, -45]
  south_out7: [-1.75, -52.5]
  south_out8: [-1.75, -60]
  south_out: [-1.75, -67.5]
  west_in: [-67.5, -1.75]
  west_in1: [-60, -1.75]
  west_in2: [-52.5, -1.75]
  west_in3: [-45, -1.75]
  west_in4: [-37.5, -1.75]
  west_in5: [-30, -1.75]
  west_in6: [-22.5, -1.75]
  west_in7: [-15, -1.75]
  west_in8: [-7.5, -1.75]
  west_out1: [-7.5, 1.75]
  west_out2: [-15, 1.75]
  west_out3: [-22.5, 1.75]
  west_out4: [-30, 1.75]
  west_out5: [-37.5, 1.75]
  west_out6: [-45, 1.75]
  west_out7: [-52.5, 1.75]
  west_out8: [-60, 1.75]
  west_out: [-67.5, 1.75]
  east_south1: [0.96, -0.96]
  east_west1: [0, 1.75]
  south_west1: [-0.96, -0.96]
  west_east1: [0, -1.75]
arcs:
  - [east_in, east_in1]
  - [east_in1, east_in2]
  - [east_in2, east_in3]
  - [east_in3, east_in4]
  - [east_in4, east_in5]
  - [east_in5, east_in6]
  - [east_in6, east_in7]
  - [east_in7, east_in8]
  - [east_in8, east_south1]
  - [east_in8, east_west1]
  - [east_out1, east_out2]
  - [east_out2, east_out3]
  - [east_out3, east_out4]
  - [east_out4, east_out5]
  - [east_out5, east_out6]
  - [east_out6, east_out7]
  - [east_out7, east_out8]
  - [east_out8, east_out]
  - [south_in, south_in1]
  - [south_in1, south_in2]
  - [south_in2, south_in3]
  - [south_in3, south_in4]
  - [south_in4, south_in5]
  - [south_in5, south_in6]
  - [south_in6, south_in7]
  - [south_in7, south_in8]
  - [south_in8, east_out1]
  - [south_in8, south_west1]
  - [south_out1, south_out2]
  - [south_out2, south_out3]
  - [south_out3, south_out4]
  - [south_out4, south_out5]
  - [south_out5, south_out6]
  - [south_out6, south_out7]
  - [south_out7, south_out8]
  - [south_out8, south_out]
  - [west_in, west_in1]
  - [west_in1, west_in2]
  - [west_in2, west_in3]
  - [west_in3, west_in4]
  - [west_in4, west_in5]
  - [west_in5, west_in6]
  - [west_in6, west_in7]
  - [west_in7, west_in8]
  - [west_in8, south_out1]
  - [west_in8, west_east1]
  - [west_out1, west_out2]
  - [west_out2, west_out3]
  - [west_out3, west_out4]
  - [west_out4, west_out5]
  - [west_out5, west_out6]
  - [west_out6, west_out7]
  - [west_out7, west_out8]
  - [west_out8, west_out]
  - [east_south1, south_out1]
  - [east_west1, west_out1]
  - [south_west1, west_out1]
  - [west_east1, east_out1]
priorities:
  - {arc: [west_east1, east_out1], over: [south_in8, east_out1]}
  - {arc: [west_in8, west_east1], over: [south_in8, south_west1]}
  - {arc: [east_west1, west_out1], over: [south_west1, west_out1]}
  - {arc: [east_south1, south_out1], over: [south_in8, south_west1]}
  - {arc: [west_east1, east_out1], over: [east_south1, south_out1]}
  - {arc: [west_in8, south_out1], over: [east_south1, south_out1]}
signals:
  groups:
    main: [[east_in8, east_west1], [west_in8, west_east1], [west_in8, south_out1]]
    main_left: [[east_in8, east_south1]]
    side: [[south_in8, east_out1], [south_in8, south_west1]]
  programs:
    centre:
      phases:
        - {for: 25, green: main, give_way: main_left}
        - {for: 15, green: side}
shapes:
  - {arc: [east_in8, east_south1], through: [[5.7, 1.57], [3.96, 1.05], [2.36, 0.19]]}
  - {arc: [south_in8, east_out1], through: [[1.86, -6.38], [2.19, -5.3], [2.72, -4.3], [3.43, -3.43], [4.3, -2.72], [5.3, -2.19], [6.38, -1.86]]}
  - {arc: [south_in8, south_west1], through: [[1.57, -5.7], [1.05, -3.96], [0.19, -2.36]]}
  - {arc: [west_in8, south_out1], through: [[-6.38, -1.86], [-5.3, -2.19], [-4.3, -2.72], [-3.43, -3.43], [-2.72, -4.3], [-2.19, -5.3], [-1.86, -6.38]]}
  - {arc: [east_south1, south_out1], through: [[-0.19, -2.36], [-1.05, -3.96], [-1.57, -5.7]]}
  - {arc: [south_west1, west_out1], through: [[-2.36, 0.19], [-3.96, 1.05], [-5.7, 1.57]]}
crossings:
  east: {from: [21, 3.5], to: [21, -3.5]}
  south: {from: [3.5, -21], to: [-3.5, -21]}
  west: {from: [-21, -3.5], to: [-21, 3.5]}
