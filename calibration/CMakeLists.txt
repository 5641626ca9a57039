# All but the nccl_* files, serving/ and steps/, whose models the fits evaluate many thousand times.
orrery_layer(calibration COLD "^[^ns]" "^scale_out"
  LINKS PUBLIC orrery_simulation)
