// poplar.l with fitted parameters. This is a fit, so its agreement with these measurements is no
// test of the model.
//
// On 5 fresh seeds the model is within one deviation of 5 of the 5 measurements; its misfit is 0.42
// deviations. The data cannot pin down internode, weak_shoots, order_tolerance, root_allocation or
// cutting_reserve.
//
//   lgrow calibrate poplar --data poplar_measured.csv --set light_method=exact \
//     --set leaf_cosine=True --fit internode=0.035:0.05 --fit weak_shoots=0.6:1 \
//     --fit order_tolerance=3:10 --fit root_allocation=0.7:1.6 --fit cutting_reserve=0.002:0.01 \
//     --runs 160 --seeds 5 --seed 0

include "poplar.l";

// Set, not fitted.
parameter light_method = "exact";
parameter leaf_cosine = True;

// Fitted between 0.035 and 0.05; 95 % interval 0.043 to 0.05. It can be traded against
// root_allocation and lies at an end of its range.
parameter internode = 0.05;

// Fitted between 0.6 and 1; 95 % interval 0.633 to 1. It has too little effect within its range.
parameter weak_shoots = 0.8575;

// Fitted between 3 and 10; 95 % interval 5.18 to 10. It has too little effect within its range.
parameter order_tolerance = 9.14;

// Fitted between 0.7 and 1.6; 95 % interval 0.7 to 1.401. It can be traded against internode.
parameter root_allocation = 1.0393;

// Fitted between 0.002 and 0.01; 95 % interval 0.002 to 0.00735. It can be traded against
// root_allocation.
parameter cutting_reserve = 0.004004;
