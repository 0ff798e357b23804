#include "coded_equalizer.h"
#include <array>
#include <cmath>
#include <volk/volk.h>

namespace gr::osa::coded {
namespace {

using complex = std::complex<double>;

constexpr int most_taps = 2 * equalizer::reach + 1;
// Akaike's criterion has 2 for a complex tap. A little more keeps noise from buying taps.
constexpr double tap_penalty = 2.5;
// Added to the diagonal, as neighbouring taps see nearly the same signal.
constexpr double loading = 1e-4;

//! The place of tap 0, 1, 2, 3, ... is 0, +1, -1, +2, ... from the middle.
int place(int tap) {
    return equalizer::reach + (tap % 2 ? (tap + 1) / 2 : -tap / 2);
}

//! The sum of conj(a) b.
complex inner(const std::vector<gr_complex>& a, const std::vector<gr_complex>& b) {
    gr_complex sum;
    volk_32fc_x2_conjugate_dot_prod_32fc(&sum, b.data(), a.data(), a.size());
    return sum;
}

} // namespace

equalizer::equalizer(const std::vector<gr_complex>& halves, const std::vector<gr_complex>& known) {
    const int count = known.size();
    std::array<std::vector<gr_complex>, most_taps> inputs;
    for (int tap = 0; tap < most_taps; ++tap)
        for (int k = 0; k < count; ++k)
            inputs[tap].push_back(halves[2 * k + place(tap)]);

    // Row by row: the factor L of the inputs' Gram matrix, and z from L z = their correlation with
    // the known symbols. Each new tap lowers the residual by |z|^2.
    std::array<std::array<complex, most_taps>, most_taps> factor;
    std::array<complex, most_taps> z;
    double residual = count;
    double least_cost = INFINITY;
    int length = 1;
    for (int row = 0; row < most_taps; ++row) {
        z[row] = inner(inputs[row], known);
        double diagonal = inner(inputs[row], inputs[row]).real() * (1 + loading);
        for (int column = 0; column < row; ++column) {
            complex sum = inner(inputs[row], inputs[column]);
            for (int i = 0; i < column; ++i)
                sum -= factor[row][i] * std::conj(factor[column][i]);
            factor[row][column] = sum / factor[column][column].real();
            diagonal -= std::norm(factor[row][column]);
            z[row] -= factor[row][column] * z[column];
        }
        factor[row][row] = std::sqrt(diagonal);
        z[row] /= factor[row][row].real();
        residual -= std::norm(z[row]);
        const double cost = count * std::log(residual) + tap_penalty * row;
        if (cost < least_cost) {
            least_cost = cost;
            length = row + 1;
        }
    }

    // The taps solve L* w = z, over the rows that are kept.
    for (int row = length - 1; row >= 0; --row) {
        for (int below = row + 1; below < length; ++below)
            z[row] -= std::conj(factor[below][row]) * z[below];
        z[row] /= factor[row][row].real();
    }
    d_taps.assign(z.begin(), z.begin() + length);
}

std::vector<gr_complex> equalizer::apply(const std::vector<gr_complex>& halves) const {
    std::vector<gr_complex> symbols((halves.size() - 2 * reach + 1) / 2);
    for (size_t tap = 0; tap < d_taps.size(); ++tap) {
        const gr_complex weight = d_taps[tap];
        const gr_complex* in = &halves[place(tap)];
        for (size_t k = 0; k < symbols.size(); ++k)
            symbols[k] += weight * in[2 * k];
    }
    return symbols;
}

} // namespace gr::osa::coded
