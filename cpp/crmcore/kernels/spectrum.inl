// Sums over Pauli spectra.

template <bool Plain>
void correlate_vectors(ConstSplit u, ConstSplit v, Word x, Word skipped, const double* weight,
                       bool add, size_t count, MutableSplit out) {
  const Words index = lane_numbers() ^ (x & (kLanes - 1));
  const Word outer = x & ~Word{kLanes - 1};
  const double weight_real = weight[0];
  const double weight_imag = weight[1];
  for (size_t j = 0, i = 0; j < count; j += kLanes, i = ((i | skipped) + kLanes) & ~skipped) {
    const Reals u_real = pick_from_one(u.real + (i ^ outer), index);
    const Reals u_imag = pick_from_one(u.imag + (i ^ outer), index);
    const auto v_real = load<Reals>(v.real + i);
    const auto v_imag = load<Reals>(v.imag + i);
    Reals real = u_real * v_real + u_imag * v_imag;
    Reals imag = u_real * v_imag - u_imag * v_real;
    if (!Plain) {
      const Reals rotated = real * weight_real - imag * weight_imag;
      imag = real * weight_imag + imag * weight_real;
      real = rotated;
      if (add) {
        real += load<Reals>(out.real + j);
        imag += load<Reals>(out.imag + j);
      }
    }
    store(out.real + j, real);
    store(out.imag + j, imag);
  }
}

void correlate(ConstSplit u, ConstSplit v, Word x, Word skipped, const double* weight, bool add,
               size_t count, MutableSplit out) {
  if (count >= kLanes) {
    const bool plain = !add && weight[0] == 1 && weight[1] == 0;
    (plain ? correlate_vectors<true> : correlate_vectors<false>)(u, v, x, skipped, weight, add,
                                                                 count, out);
    return;
  }
  for (size_t i = 0; i < count; ++i) {
    const double real = u.real[i ^ x] * v.real[i] + u.imag[i ^ x] * v.imag[i];
    const double imag = u.real[i ^ x] * v.imag[i] - u.imag[i ^ x] * v.real[i];
    out.real[i] = (add ? out.real[i] : 0) + real * weight[0] - imag * weight[1];
    out.imag[i] = (add ? out.imag[i] : 0) + real * weight[1] + imag * weight[0];
  }
}

double sum_products(const double* a, const double* b, const double* c, const double* d,
                    size_t size) {
  Reals sums[4] = {};  // Four chains hide the latency of the additions.
  size_t i = 0;
  const auto run = [&](auto product) {
    for (; i + 4 * kLanes <= size; i += 4 * kLanes) {
#pragma GCC unroll 4
      for (size_t chain = 0; chain < 4; ++chain) sums[chain] += product(i + chain * kLanes);
    }
  };
  if (a == b && a == c && a == d) {
    run([&](size_t j) {
      const Reals square = load<Reals>(a + j) * load<Reals>(a + j);
      return square * square;
    });
  } else {
    run([&](size_t j) {
      return (load<Reals>(a + j) * load<Reals>(b + j)) * (load<Reals>(c + j) * load<Reals>(d + j));
    });
  }
  double tail = 0;
  for (; i < size; ++i) tail += a[i] * b[i] * c[i] * d[i];
  return sum_lanes((sums[0] + sums[1]) + (sums[2] + sums[3])) + tail;
}

[[gnu::always_inline]] inline void add_scaled(const double* a, const double* b, double weight,
                                              size_t size, double* out) {
  size_t i = 0;
  for (; i + kLanes <= size; i += kLanes) {
    store(out + i, load<Reals>(a + i) + load<Reals>(b + i) * weight);
  }
  for (; i < size; ++i) out[i] = a[i] + b[i] * weight;
}

// The sum over one qubit's bases B and signs of (p_I ± p_B)(f_I ± 3 f_B)^2, lane by lane.
[[gnu::always_inline]] inline Reals last_qubit_moment(const double* f, const double* p) {
  Reals total{};
  for (size_t lane = 0; lane < 8; lane += kLanes) {
    Reals squared{};
    Reals crossed{};
    for (size_t basis = 1; basis < 4; ++basis) {
      const auto f_basis = load<Reals>(f + 8 * basis + lane);
      squared += f_basis * f_basis;
      crossed += f_basis * load<Reals>(p + 8 * basis + lane);
    }
    const auto f_identity = load<Reals>(f + lane);
    total += load<Reals>(p + lane) * (6 * f_identity * f_identity + 18 * squared) +
             12 * f_identity * crossed;
  }
  return total;
}

double outcome_moment(const double* f, const double* p, size_t qubits, double* f_scratch,
                      double* p_scratch) {
  if (qubits == 1) return sum_lanes(last_qubit_moment(f, p));
  const size_t quarter = size_t{8} << 2 * (qubits - 1);
  Reals leaves{};
  double branches = 0;
  for (size_t child = 0; child < 6; ++child) {
    const size_t offset = (1 + child / 2) * quarter;
    const double sign = child % 2 == 0 ? 1 : -1;
    if (qubits == 2) {
      double f_leaf[32];
      double p_leaf[32];
      add_scaled(f, f + offset, 3 * sign, 32, f_leaf);
      add_scaled(p, p + offset, sign, 32, p_leaf);
      leaves += last_qubit_moment(f_leaf, p_leaf);
    } else {
      add_scaled(f, f + offset, 3 * sign, quarter, f_scratch);
      add_scaled(p, p + offset, sign, quarter, p_scratch);
      branches += outcome_moment(f_scratch, p_scratch, qubits - 1, f_scratch + quarter,
                                 p_scratch + quarter);
    }
  }
  return branches + sum_lanes(leaves);
}
