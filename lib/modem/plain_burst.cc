#include "plain_burst.h"
#include "common/dsp.h"
#include <gnuradio/digital/lfsr.h>

namespace gr::osa {

const std::array<float, preamble_symbols>& preamble() {
    static const auto symbols = [] {
        // The steps between symbols are the pseudo-random part, as detection is differential.
        gr::digital::lfsr steps(0x3, 0x2B, 5);
        std::array<float, preamble_symbols> values{1};
        for (int k = 1; k < preamble_symbols; ++k)
            values[k] = steps.next_bit() ? -values[k - 1] : values[k - 1];
        return values;
    }();
    return symbols;
}

std::vector<gr_complex> plain_symbols(const std::vector<uint8_t>& frame) {
    std::vector<gr_complex> symbols;
    for (float sign : preamble())
        symbols.push_back(sign * qpsk(0));
    for (uint8_t byte : frame)
        for (int shift = 6; shift >= 0; shift -= 2)
            symbols.push_back(qpsk(byte >> shift));
    return symbols;
}

} // namespace gr::osa
