# fish completion for the bwz tools.

set -l transforms bwt rotation bijective st:(seq 8) twist:(seq 4)

for tool in bwz unbwz bwzcat
    complete -c $tool -s z -l compress -d Compress
    complete -c $tool -s d -l decompress -d Decompress
    complete -c $tool -s t -l test -d Check
    complete -c $tool -s l -l list -d 'Show sizes and blocks'
    complete -c $tool -l json -d 'List as JSON'
    complete -c $tool -l recover -d 'Save what can be saved'
    complete -c $tool -s c -l stdout -d 'Write to stdout'
    complete -c $tool -s o -l output -r -d 'Write to this file'
    complete -c $tool -s k -l keep -d 'Keep the source'
    complete -c $tool -l rm -d 'Remove the source'
    complete -c $tool -s f -l force -d Overwrite
    complete -c $tool -s r -l recursive -d 'Descend into directories'
    complete -c $tool -s S -l suffix -x -d 'Instead of .bwz'
    complete -c $tool -s 1 -l fast -d 'Level 1'
    complete -c $tool -s 9 -l best -d 'Level 9'
    complete -c $tool -s b -l block-size -x -d '4K to 1G'
    complete -c $tool -l transform -xa "$transforms" -d Transform
    complete -c $tool -l sorter -xa 'sais divsufsort' -d 'Suffix sorter'
    complete -c $tool -s T -l threads -x -d Threads
    complete -c $tool -s M -l memory -x -d 'Memory limit'
    complete -c $tool -l range -x -d 'Only OFFSET:LENGTH'
    complete -c $tool -l flush-interval -x -d 'Flush this often'
    complete -c $tool -l no-sparse -d 'Write zeros instead of holes'
    complete -c $tool -l members -d 'List a tar'
    complete -c $tool -l member -x -d 'Only this content'
    complete -c $tool -l select -x -d 'A tar of these'
    complete -c $tool -l wildcards -d 'Names are patterns'
    complete -c $tool -l exclude -x -d 'Leave these out'
    complete -c $tool -l recompress -d 'From gzip, xz, bzip2, zstd or lz4'
    complete -c $tool -l filelist -r -d 'Names of files'
    complete -c $tool -l no-index -d 'No member index'
    complete -c $tool -l model -xa 'auto plain reads image bwic' -d 'How blocks are coded'
    complete -c $tool -l image -x -d 'WIDTHxHEIGHT:TYPE'
    complete -c $tool -l reorder -d 'May lose the order of the lines'
    complete -c $tool -l rsyncable -d 'Cut blocks by content'
    complete -c $tool -l output-dir-flat -r -d 'Write here'
    complete -c $tool -l output-dir-mirror -r -d 'Write the tree here'
    complete -c $tool -l exclude-compressed -d 'Skip compressed files'
    complete -c $tool -l long -d 'Find distant repeats'
    complete -c $tool -l patch-from -r -d 'The old version'
    complete -c $tool -s D -r -d Dictionary
    complete -c $tool -l compat -xa '1.0 1.1' -d 'Write for a release'
    complete -c $tool -s q -l quiet -d 'No warnings'
    complete -c $tool -s v -l verbose -d 'A line for each file'
end

complete -c bwzgrep -w grep
complete -c bwzgrep -l members -d 'Search in tars'
complete -c bwzgrep -l occurrences -d 'Count a string'
complete -c bwzgrep -l offsets -d 'Locate a string'
complete -c bwzgrep -l dictionary -r -d 'What the files need'
complete -c bwzgrep -l stats -d 'Tell what was decoded'
complete -c bwzgrep -l threads -x -d Threads
complete -c bwzgrep -l memory -x -d 'Memory limit'

complete -c bwz-transform -s d -l inverse -d Invert
complete -c bwz-transform -l matrix -d 'Print the sorted rows'
complete -c bwz-transform -l sap -d 'Print the SAP bits'
complete -c bwz-transform -n __fish_use_subcommand -xa "$transforms collection collection:rlo"

complete -c bwz-index -n __fish_use_subcommand -xa 'edit align predict'
complete -c bwz-index -s v -l mismatches -xa '0 1 2 3' -d 'At most so many'
complete -c bwz-index -s a -l all -d 'Every place'
complete -c bwz-index -s T -l threads -x -d Threads
complete -c bwz-index -l top -x -d 'The best so many'
complete -c bwz-index -l new -d 'No word of the query'
complete -c bwz-index -l method -xa 'blend subseq' -d 'How to predict'
complete -c bwz-index -s q -l quiet -d 'No progress'

complete -c bwzfs -s f -l foreground -d 'Stay in the foreground'
complete -c bwzfs -s d -l debug -d 'Log every request'
complete -c bwzfs -s u -l unmount -d 'Unmount, and wait for the daemon'
complete -c bwzfs -l pack -d 'Compress a directory in place'
complete -c bwzfs -l solid -d 'Pack small files together'
complete -c bwzfs -l unpack -d 'Make a store a plain directory'
complete -c bwzfs -l check -d 'Name what is damaged'
complete -c bwzfs -l stats -d 'Show the space used'
complete -c bwzfs -l settle -d 'Compress what waits'
complete -c bwzfs -s q -l quiet -d 'No progress and no summary'
complete -c bwzfs -s o -xa 'level= block= cache= threads= commit= memory= model= compat= defer ro expand allow_other' -d Options
