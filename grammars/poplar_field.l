// poplar.l with fitted parameters. This is a fit, so its agreement with these measurements is no
// test of the model.
//
// On 5 fresh seeds the model is within one deviation of 5 of the 5 measurements; its misfit is 0.50
// deviations. The data cannot pin down internode, weak_shoots, order_tolerance, root_allocation or
// cutting_reserve.
//
//   lgrow calibrate poplar --data poplar_measured.csv --set light_method=exact \
//     --set leaf_cosine=True --fit internode=0.035:0.05 --fit weak_shoots=0.45:1 \
//     --fit order_tolerance=2:7 --fit root_allocation=0.8:2.4 --fit cutting_reserve=0:0.01 \
//     --runs 120 --seeds 5 --seed 0

include "poplar.l";

// Set, not fitted.
parameter light_method = "exact";
parameter leaf_cosine = True;

// Fitted between 0.035 and 0.05; 95 % interval 0.042 to 0.05. It has too little effect within its
// range and lies at an end of its range.
parameter internode = 0.05;

// Fitted between 0.45 and 1; 95 % interval 0.527 to 1. It has too little effect within its range.
parameter weak_shoots = 0.8336;

// Fitted between 2 and 7; 95 % interval 2 to 6.96. It has too little effect within its range.
parameter order_tolerance = 4.265;

// Fitted between 0.8 and 2.4; 95 % interval 0.8 to 1.33. It can be traded against cutting_reserve
// and lies at an end of its range.
parameter root_allocation = 0.8;

// Fitted between 0 and 0.01; 95 % interval 0 to 0.0069. It can be traded against root_allocation.
parameter cutting_reserve = 0.00236;
