// Stage 0: splitting the band into its channels.
//
// One FFT transforms a block of the wide stream. For each channel, the bins about its centre are
// weighted by a low-pass response and transformed back by a short inverse FFT, which mixes, filters
// and decimates at once. Blocks overlap by the filter's length, and the wrapped ends are dropped.
#pragma once

#include "common/transform.h"
#include <vector>

namespace gr::osa {

//! Overlap-save filter bank. Unlike the stock polyphase one, it takes channels at any frequencies.
class channelizer {
public:
    //! Samples per channel from each block.
    static constexpr int hop = 192;

    channelizer(const std::vector<double>& frequencies, double spacing, int decimation);

    //! The cut-off in cycles per output sample.
    double cutoff() const { return d_cutoff; }

    //! Takes samples until a block is complete, and returns how many it took.
    int feed(const gr_complex* samples, int count);
    bool ready() const { return d_filled == int(d_wide.in.size()); }
    //! Transforms the complete block, whose channels can then be read.
    void advance();
    //! `hop` samples of this block, or of the one `before` it. They last until the next call.
    const gr_complex* channel(size_t index, bool before = false);
    //! Whether the channel's spectrum is as flat as noise. A burst is narrower than its channel,
    //! so one that is stronger than the noise and fills most of the block makes it uneven.
    bool is_flat(size_t index) const;

private:
    static constexpr int size = 256;

    int d_decimation;
    double d_cutoff;
    transform d_wide, d_narrow;
    volk::vector<gr_complex> d_spectrum_before;
    std::vector<int> d_centre_bins;
    std::vector<float> d_response;
    int d_filled;
    uint64_t d_blocks = 0;
    gr_complex d_dc = 0;
};

} // namespace gr::osa
