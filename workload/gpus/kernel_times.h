#pragma once

// The time of one kernel, from its shape. Each is a roofline (Williams et al., 2009) with a rounded corner:
// the hypotenuse of its times on the tensor cores and in memory. They use only operations that IEEE 754
// rounds exactly, so that ranks on different hosts agree.

#include "workload/gpus/gpu.h"

namespace orrery {

/// `count` products of an m x k and a k x n matrix, in one kernel.
struct MatmulShape {
  double m = 1;
  double n = 1;
  double k = 1;
  double count = 1;
  Precision precision = Precision::bf16;
  /// Moved for each element of the result; more if it is added to a sum in memory.
  double result_bytes = 2;
};

/// The forward pass of a fused, causal attention kernel such as FlashAttention's.
struct AttentionShape {
  /// Over all sequences.
  double heads = 1;
  double kv_heads = 1;
  double queries = 1;
  /// The mean number of keys that a query attends to.
  double context = 1;
  double head_size = 128;
  double value_size = 128;
};

/// Attention from one new token of each sequence to the keys and values in its cache.
struct DecodeShape {
  double sequences = 1;
  /// The mean number of cached tokens that a sequence attends to.
  double context = 1;
  /// Of one cached token, over all heads.
  double bytes = 1;
  double flops = 1;
};

double matmul_ns(const Gpu& gpu, const MatmulShape& shape);
/// The same with the kernels that engines have for a few rows, which compute on no more than those.
double thin_matmul_ns(const Gpu& gpu, const MatmulShape& shape);
double attention_ns(const Gpu& gpu, const AttentionShape& shape);
double decode_attention_ns(const Gpu& gpu, const DecodeShape& shape);
/// A kernel that is bound by the `bytes` that it reads and writes.
double elementwise_ns(const Gpu& gpu, double bytes);
/// The same for one that runs through long arrays, as an optimizer does.
double streaming_ns(const Gpu& gpu, double bytes);

}  // namespace orrery
