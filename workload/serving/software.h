#pragma once

#include <functional>
#include <map>
#include <string>

#include "workload/software/constants.h"

namespace orrery::serving {

/// How well an inference engine uses its hardware. `constants` describes each member. Their values here are a
/// first guess, from which the shipped profiles were fitted.
struct Software {
  double matmul = 0.9;
  double fp4_matmul = 1;
  double weights = 0.9;
  double fp4_weights = 1;
  double expert_matmul = 0.8;
  double expert_weights = 1;
  double divided_experts = 0.9;
  double expert_spread = 0.8;
  double prompt_attention = 0.9;
  double decode_attention = 0.9;
  double latent_attention = 0.5;
  double elementwise = 1.5;
  double layer_ns = 25e3;
  double expert_layer_ns = 40e3;
  double latent_layer_ns = 25e3;
  double fp4_layer_ns = 8e3;
  double launch_ns = 300e3;
  double expert_launch_ns = 700e3;
  double decode_launch_ns = 20e3;
  double expert_decode_launch_ns = 60e3;
  double iteration_ns = 500e3;
  double sequence_ns = 25e3;
  double scale_up = 0.6;
  double scale_out = 0.7;
  double all_reduce_ns = 3e3;
  double all_to_all_ns = 20e3;
  double scale_out_ns = 20e3;
  double request_ns = 30e6;
  double prompt_token_ns = 3e3;
  double open_request_ns = 200e3;
  double response_lag = 0.3;
  double rounds = 10;

  static ProfileConstants<Software> constants();
  KeyTable keys() { return constant_keys(*this); }
  bool operator==(const Software&) const = default;
  void serialize(auto& archive, unsigned /*version*/) { keys().carry(archive); }
};

/// An engine's usual constants, and those of the releases that were measured.
struct SoftwareProfile {
  Software usual;
  std::map<std::string, Software> releases = {};

  /// The usual constants, if it has no such release.
  [[nodiscard]] const Software& of_release(const std::string& name) const;
  /// Its file. `remark` becomes the comment.
  [[nodiscard]] std::string text(const std::string& remark) const;

  void serialize(auto& archive, unsigned /*version*/) { archive_fields(archive, usual, releases); }
};

/// The shipped profile of that name, or else the file at that path. `first-guess` is fitted to nothing.
SoftwareProfile load_profile(const std::string& name_or_path);
/// The name of the shipped profile for an `engine`, which may be unknown, on a generation of GPU.
std::string usual_profile(const std::string& generation, const std::string& engine = "");

/// The value of a job's `software`: a name, a path, or a map of constants. The latter start from the profile
/// that `like` names, or else from `usual()`.
Format<Software> software_format(const std::function<std::string()>& usual);

}  // namespace orrery::serving
