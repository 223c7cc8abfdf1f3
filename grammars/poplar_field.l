// poplar.l with fitted parameters. This is a fit, so its agreement with these measurements is no
// test of the model.
//
// On 5 fresh seeds the model is within one deviation of 5 of the 5 measurements; its misfit is 0.65
// deviations. The data cannot pin down internode, weak_shoots, order_tolerance, root_allocation or
// cutting_reserve.
//
//   lgrow calibrate poplar --data poplar_measured.csv --set light_method=exact \
//     --set leaf_cosine=True --fit internode=0.04:0.05 --fit weak_shoots=0.7:1 \
//     --fit order_tolerance=4:10 --fit root_allocation=0.7:1.4 --fit cutting_reserve=0.002:0.008 \
//     --runs 240 --seeds 5 --seed 0

include "poplar.l";

// Set, not fitted.
parameter light_method = "exact";
parameter leaf_cosine = True;

// Fitted between 0.04 and 0.05; 95 % interval 0.0422 to 0.05. It has too little effect within its
// range.
parameter internode = 0.04725;

// Fitted between 0.7 and 1; 95 % interval 0.7 to 0.869. It has too little effect within its range
// and lies at an end of its range.
parameter weak_shoots = 0.7;

// Fitted between 4 and 10; 95 % interval 6.65 to 10. It has too little effect within its range and
// lies at an end of its range.
parameter order_tolerance = 10.0;

// Fitted between 0.7 and 1.4; 95 % interval 0.7 to 1.244. It can be traded against cutting_reserve.
parameter root_allocation = 0.9697;

// Fitted between 0.002 and 0.008; 95 % interval 0.002 to 0.0074. It has too little effect within
// its range.
parameter cutting_reserve = 0.004518;
