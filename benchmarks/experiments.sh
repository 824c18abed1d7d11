#!/bin/sh
# The comparisons of docs/experiments.md, into the present folder. Usage: experiments.sh SATLIB_FILES...
set -eu

mkdir -p random pigeonhole colouring xor bmc
for seed in 1 2; do
    for n in 150 175 200 225; do qsat generate random --variables $n --seed $seed -o random/$n-$seed.cnf; done
    for n in 6 7 8 9; do qsat generate pigeonhole --holes $n --seed $seed -o pigeonhole/$n-$seed.cnf; done
    for n in 250 300 350 400; do qsat generate colouring --nodes $n --seed $seed -o colouring/$n-$seed.cnf; done
    for n in 120 160 200 240; do qsat generate xor --variables $n --seed $seed -o xor/$n-$seed.cnf; done
    for n in 12 14 16 18; do qsat generate bmc --bits $n --seed $seed -o bmc/$n-$seed.cnf; done
done

textbook="--no-simplify --no-rephase --no-walk --no-lucky"
qsat compare random pigeonhole colouring xor bmc --seeds 2 --timeout 3 -o cdcl \
    --config "vsids, luby: --decide vsids --restart luby $textbook" \
    --config "vsids, none: --decide vsids --restart none $textbook" \
    --config "dlis, luby: --decide dlis --restart luby $textbook" \
    --config "dlis, none: --decide dlis --restart none $textbook"

for name in moms sequential random maxo mams moms-balanced bal up sup cycle; do
    set -- "$@" --config "$name: --engine dpll --decide $name"
done
qsat compare "$@" --config "moms, static: --engine dpll --order static" --timeout 3 -o dpll
