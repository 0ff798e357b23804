// The coded modem's stage 4: following the carrier's phase and level.
//
// At the SNR where the code works, a Costas loop slips, and one slip loses the packet. So the
// complex gain at each symbol is instead a weighted mean over its neighbours on both sides. The
// first pass uses only the known symbols, and cannot slip. The second uses every symbol, each
// against its expected value given the first pass. The stronger the burst, the shorter the mean,
// so that it follows fading and phase noise.
#pragma once

#include <gnuradio/gr_complex.h>
#include <vector>

namespace gr::osa::coded {

//! `symbols` are equalised, from index `first` of the burst on, and `snr` is their Es/N0 as a
//! ratio. Returns each times the conjugate of its gain: upright, and weighted by its reliability.
std::vector<gr_complex> upright(const std::vector<gr_complex>& symbols, int first, float snr);

//! Mueller and Mueller's estimate, in symbols, of how much later upright symbols should be taken.
float timing_error(const std::vector<gr_complex>& symbols);

} // namespace gr::osa::coded
