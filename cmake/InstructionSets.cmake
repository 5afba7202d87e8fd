# The kernels of the cone solver and of the hands' rollouts are compiled once for each instruction
# set, and chosen at run time.
foreach(kernel IN ITEMS src/cone/kernel src/horizon/kernel)
  set_source_files_properties(${kernel}_baseline.cc PROPERTIES COMPILE_OPTIONS "-Wno-psabi")
  if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
    set_source_files_properties(${kernel}_avx2.cc PROPERTIES
      COMPILE_OPTIONS "-mavx2;-mfma;-ffp-contract=fast;-fno-tree-vectorize")
    set_source_files_properties(${kernel}_avx512.cc PROPERTIES
      COMPILE_OPTIONS "-mavx512f;-mavx512dq;-mavx512vl;-mfma;-ffp-contract=fast;-fno-tree-vectorize")
  endif()
endforeach()
