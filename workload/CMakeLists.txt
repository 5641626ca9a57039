orrery_layer(workload COLD "^jobs/" "^layers/" "^jobs_reader" "registry" "keys" "presets" "hugging_face"
  "matrix_file" "trigger_check" "^software/" "request_trace" "request_warnings" "capacity"
  LINKS PUBLIC orrery_system PRIVATE ZLIB::ZLIB)
target_include_directories(orrery_workload SYSTEM PRIVATE ${PROTOZERO_INCLUDE_DIR})
orrery_embed(workload profiles/software shipped_software.inc)
orrery_embed(workload profiles/serving shipped_serving.inc)
