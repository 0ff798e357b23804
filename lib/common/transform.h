// An FFT of one size, with its own input and output.
#pragma once

#include <fftw3.h>
#include <gnuradio/fft/fft.h>
#include <volk/volk_alloc.hh>

namespace gr::osa {

//! Planning by timing, as gr::fft always does, gives a fifth more speed, but makes the rounding
//! depend on machine load. A simulation must not have that.
class transform {
public:
    transform(int size, int direction, bool timed = false) : in(size), out(size) {
        const std::scoped_lock lock(gr::fft::planner::mutex());
        d_plan = fftwf_plan_dft_1d(size,
                                   reinterpret_cast<fftwf_complex*>(in.data()),
                                   reinterpret_cast<fftwf_complex*>(out.data()),
                                   direction,
                                   timed ? FFTW_MEASURE : FFTW_ESTIMATE);
    }
    transform(const transform&) = delete;
    transform& operator=(const transform&) = delete;
    ~transform() {
        const std::scoped_lock lock(gr::fft::planner::mutex());
        fftwf_destroy_plan(d_plan);
    }

    //! `out` may have been swapped for another vector of its size.
    void execute() {
        fftwf_execute_dft(d_plan,
                          reinterpret_cast<fftwf_complex*>(in.data()),
                          reinterpret_cast<fftwf_complex*>(out.data()));
    }

    volk::vector<gr_complex> in, out;

private:
    fftwf_plan d_plan;
};

} // namespace gr::osa
