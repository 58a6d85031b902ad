divsufsort = dependency('libdivsufsort')
# XXH3 is inlined from its header.
xxhash = dependency('libxxhash').partial_dependency(compile_args: true, includes: true)
lib_dependencies = [divsufsort, xxhash, threads]

# docs/ has the priors, which are part of the specification.
lib_includes = [public_includes, project_includes, include_directories('.', '../docs')]

lib_sources = files(
  'archive/arena.c',
  'archive/headers.c',
  'archive/listing.c',
  'archive/members.c',
  'archive/reading.c',
  'archive/sparse.c',
  'archive/xattrs.c',
  'base/buffer.c',
  'base/check.c',
  'base/cpu.c',
  'base/io.c',
  'base/pool.c',
  'base/status.c',
  'base/version.c',
  'block/collection_calls.c',
  'block/copies/history.c',
  'block/copies/matcher.c',
  'block/copies/segment.c',
  'block/decode.c',
  'block/dictionary.c',
  'block/directory.c',
  'block/encode.c',
  'block/filters/chain.c',
  'block/filters/lines.c',
  'block/filters/numbers.c',
  'block/filters/numbers_finder.c',
  'block/filters/predictions.c',
  'block/filters/repeats.c',
  'block/filters/trial.c',
  'block/job.c',
  'block/levels.c',
  'block/memory.c',
  'block/models/decode.c',
  'block/models/encode.c',
  'block/models/evidence.c',
  'block/models/inner.c',
  'block/models/parts.c',
  'block/models/stretches.c',
  'block/models/survey.c',
  'block/noise.c',
  'block/pages.c',
  'block/payload.c',
  'block/pieces.c',
  'block/sorted.c',
  'block/transforms.c',
  'block/words/lexicon.c',
  'block/words/words.c',
  'entropy/adaptive_model.c',
  'entropy/choice_stream.c',
  'entropy/huffman.c',
  'entropy/list_priors.c',
  'entropy/mixer.c',
  'entropy/order.c',
  'entropy/page.c',
  'entropy/reciprocals.c',
  'file/appender.c',
  'file/cache.c',
  'file/compact.c',
  'file/dirty.c',
  'file/edits.c',
  'file/extents.c',
  'file/file.c',
  'file/reader.c',
  'file/recover.c',
  'file/room.c',
  'file/store.c',
  'file/sync_watch.c',
  'file/view.c',
  'frame/header.c',
  'frame/item.c',
  'frame/ledger.c',
  'frame/record.c',
  'frame/salvage.c',
  'frame/scan.c',
  'frame/survey.c',
  'frame/trailer.c',
  'frame/walk.c',
  'index/backtracking.c',
  'index/byte_index.c',
  'index/calls.c',
  'index/dna_index.c',
  'index/edit.c',
  'index/landmarks.c',
  'index/row_tree.c',
  'index/sampling.c',
  'models/bwic.c',
  'models/fastq.c',
  'models/image_finder.c',
  'models/image_measures.c',
  'models/inversions.c',
  'models/names.c',
  'models/repeat_meter.c',
  'search/excerpt.c',
  'search/finding.c',
  'search/fm_index.c',
  'search/lines.c',
  'search/locate.c',
  'search/occurrences.c',
  'search/seam.c',
  'search/start.c',
  'search/suspects.c',
  'search/sweep.c',
  'stream/cutter.c',
  'stream/decoder.c',
  'stream/decoder_context.c',
  'stream/dictionaries.c',
  'stream/encoder.c',
  'stream/encoder_context.c',
  'stream/older_names.c',
  'stream/parameters.c',
  'stream/pipeline.c',
  'tar/fields.c',
  'tar/follower.c',
  'tar/framer.c',
  'tar/outline.c',
  'transform/bijective.c',
  'transform/bwt_forward.c',
  'transform/bwt_inverse.c',
  'transform/collection.c',
  'transform/column.c',
  'transform/contexts.c',
  'transform/cycles.c',
  'transform/links.c',
  'transform/parts/gaps.c',
  'transform/parts/merge.c',
  'transform/parts/parts.c',
  'transform/parts/ranks.c',
  'transform/sais/column.c',
  'transform/sais/comparison.c',
  'transform/sais/dictionary.c',
  'transform/sais/induce.c',
  'transform/sais/lms_map.c',
  'transform/sais/sais.c',
  'transform/sais/substrings.c',
  'transform/st_forward.c',
  'transform/st_inverse.c',
  'transform/twist.c',
)

# Each of these is built once for each instruction set; see base/cpu.h.
kernel_sources = files(
  'block/words/loops.c',
  'entropy/list_coder.c',
  'entropy/adaptive_coder.c',
  'entropy/fast_coder.c',
  'entropy/mixing_coder.c',
  'entropy/piece_coder.c',
  'entropy/run_parser.c',
  'index/dna_search.c',
  'index/item_index.c',
  'models/pixels.c',
  'models/qualities.c',
)

# Vectors cross no function boundary that is left after inlining, so their ABI does not matter.
lib_args = strict_args + cc.get_supported_arguments('-Wno-psabi', '-fno-semantic-interposition')
# Aligned loops are about 2% faster, and do not change speed when other code moves.
lib_args += cc.get_supported_arguments('-falign-loops=32', '-falign-functions=64')
instruction_sets = {'portable': []}
if host_machine.cpu_family() == 'x86_64'
  instruction_sets += {'avx2': ['-mavx2', '-mbmi', '-mbmi2', '-mpopcnt']}
  lib_args += '-DBWZ_HAVE_AVX2'
endif

kernel_objects = []
foreach name, args : instruction_sets
  kernel_objects += static_library('kernels_' + name, kernel_sources,
    c_args: lib_args + args + ['-DBWZ_ISA=' + name],
    include_directories: lib_includes,
    pic: true,
  ).extract_all_objects(recursive: false)
endforeach

libbwz = both_libraries('bwz', lib_sources,
  objects: kernel_objects,
  c_args: lib_args,
  include_directories: lib_includes,
  dependencies: lib_dependencies,
  link_args: '-Wl,--version-script=' + meson.current_source_dir() / 'exports.map',
  link_depends: 'exports.map',
  version: meson.project_version(),
  soversion: '1',
  install: not is_wheel,
)

# The tools link statically: they start sooner, and run from the build directory.
bwz_static_dep = declare_dependency(
  link_with: libbwz.get_static_lib(),
  include_directories: public_includes,
)
bwz_dep = get_option('default_library') == 'static' ? bwz_static_dep : declare_dependency(
  link_with: libbwz.get_shared_lib(),
  include_directories: public_includes,
)
meson.override_dependency('bwz', bwz_dep)

if not is_wheel
  import('pkgconfig').generate(libbwz,
    name: 'bwz',
    description: 'Burrows-Wheeler compression that streams, seeks and searches',
  )
endif
