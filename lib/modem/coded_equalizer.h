// The coded modem's stage 3: undoing echoes.
//
// A linear equaliser, with taps half a symbol apart after the matched filter, is fitted by least
// squares to symbols that are known. Each tap fitted adds noise of its own, which a weak burst
// cannot afford, while a strong one with echoes needs many. So the taps are ordered from the middle
// outwards, where one Cholesky factorisation gives the residual of every length at once, and the
// length is kept whose residual is least after a penalty for each tap.
//
// gr-digital's equalisers adapt by LMS or CMA at one fixed length, and need hundreds of symbols
// to settle where there are 64.
#pragma once

#include <gnuradio/gr_complex.h>
#include <vector>

namespace gr::osa::coded {

class equalizer {
public:
    //! The most taps on either side of the middle one.
    static constexpr int reach = 10;

    //! `halves` has two values per symbol, from `reach` values before the first of `known` to
    //! `reach` after the last.
    equalizer(const std::vector<gr_complex>& halves, const std::vector<gr_complex>& known);

    //! The symbols in `halves`, which is laid out in the same way.
    std::vector<gr_complex> apply(const std::vector<gr_complex>& halves) const;

private:
    //! From the middle outwards.
    std::vector<gr_complex> d_taps;
};

} // namespace gr::osa::coded
