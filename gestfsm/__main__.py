from gestfsm.cli import main

main(prog_name="gestfsm")
