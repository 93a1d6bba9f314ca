"""python -m proxmcmc_rt is the proxmcmc-rt command."""

from proxmcmc_rt.cli.main import main

if __name__ == "__main__":
    main(prog_name="proxmcmc-rt")
