#include "coded_burst.h"
#include "coded_fec.h"
#include "common/dsp.h"

namespace gr::osa::coded {
namespace {

//! The length of a burst that holds so many symbols of code.
int with_known_symbols(int code_symbols) {
    return preamble_symbols + code_symbols + code_symbols / (pilot_period - 1);
}

} // namespace

const std::vector<float>& preamble() {
    static const auto signs = [] {
        // A maximal-length sequence, x^6 + x^5 + 1. The steps between its symbols are one too,
        // so it suits both the differential search and the equaliser's training.
        std::vector<float> values;
        unsigned state = 1;
        while (values.size() < preamble_symbols) {
            values.push_back(state & 1 ? -1 : 1);
            state = state >> 1 | ((state ^ state >> 5) & 1) << 5;
        }
        return values;
    }();
    return signs;
}

gr_complex known_symbol(int index) {
    const int place = index < preamble_symbols ? index : index / pilot_period % preamble_symbols;
    return preamble()[place] * qpsk(0);
}

int header_end() {
    return with_known_symbols(code_symbols(header_bytes));
}

int payload_end(int payload_bytes) {
    return with_known_symbols(code_symbols(header_bytes) + code_symbols(payload_bytes + crc_bytes));
}

std::vector<gr_complex> burst(const std::vector<uint8_t>& frame) {
    std::vector<gr_complex> symbols;
    const auto add_known = [&] {
        while (is_known(symbols.size()))
            symbols.push_back(known_symbol(symbols.size()));
    };
    const auto add_block = [&](const std::vector<uint8_t>& bytes) {
        for (gr_complex symbol : encode(bytes)) {
            symbols.push_back(symbol);
            add_known();
        }
    };
    add_known();
    add_block({frame.begin(), frame.begin() + header_bytes});
    if (frame.size() > header_bytes)
        add_block({frame.begin() + header_bytes, frame.end()});
    return symbols;
}

} // namespace gr::osa::coded
