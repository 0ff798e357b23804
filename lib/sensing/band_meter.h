#pragma once

#include "common/transform.h"
#include <gnuradio/osa/channel_power.h>

namespace gr::osa {

//! Sums the power spectra of windowed frames, cleared of DC, and reads ranges of bins from the sum.
class band_meter {
public:
    //! With `timed`, the transform is planned by timing, so its rounding can vary between runs.
    band_meter(const std::vector<float>& window, bool timed);

    int size() const { return d_size; }
    void clear();
    //! Takes `size()` samples.
    void add_frame(const gr_complex* samples);
    //! Writes a power for each range.
    void read(const std::vector<bin_range>& ranges, float* powers) const;

private:
    float sum_bins(int first, int count) const;

    const int d_size;
    transform d_fft;
    volk::vector<gr_complex> d_window, d_dc_response;
    volk::vector<float> d_squares;
    int d_dc_bins = 0;
};

} // namespace gr::osa
