#pragma once

#include <gnuradio/gr_complex.h>
#include <volk/volk_alloc.hh>

namespace gr::osa {

/*!
 * Windows a frame, transforms it, clears it of DC and adds up its squares, in two passes.
 *
 * With FFTW the window and the squares each cost a further pass over memory, and its interleaved
 * numbers cost a shuffle for every product.
 */
class fused_spectrum {
public:
    //! Only for 512 or 1,024 points, on an x86-64 processor with AVX2.
    static bool supports(int size);

    //! `dc_response` is the window's spectrum over its first bin. It is taken to be zero further
    //! than `dc_bins` from DC.
    fused_spectrum(const std::vector<float>& window, const gr_complex* dc_response, int dc_bins);

    //! Adds each bin's power to `squares`.
    void add(const gr_complex* samples, float* squares) const;

private:
    // Laid out as the passes read them. The last two have eight real parts, then eight imaginary.
    volk::vector<float> d_window, d_twiddles, d_dc_response;
    int d_dc_bins;
};

} // namespace gr::osa
