! One decode step from Fortran. The axes are the spec's in reverse: K(j, l) is element j of key l.
program main
  use, intrinsic :: iso_c_binding, only: c_float, c_int64_t, c_null_ptr
  use attention, only: decode
  implicit none

  integer(c_int64_t), parameter :: dk = 2, n = 2, dv = 2
  real(c_float) :: q(dk), K(dk, n), V(dv, n), out(dv)

  q = [1, 0]
  K = reshape([1, 0, 0, 1], shape(K))
  V = reshape([2, 4, 6, 8], shape(V))

  if (decode(q, K, V, out, dk, n, dv, c_null_ptr) /= 0) error stop "decode failed"
  print "(f6.4, 1x, f6.4)", out
end program main
