# A Debian 12 machine with the testbed set up: `vagrant up`, `vagrant ssh`, `/vagrant/scripts/demo`.
Vagrant.configure("2") do |config|
  config.vm.box = "debian/bookworm64"

  # A copy, not a share: what is built for the guest must not replace what was built for the host.
  config.vm.synced_folder ".", "/vagrant", type: "rsync",
    rsync__exclude: [".git/", ".venv/", "build/", "results/", "*.so"]

  %w[virtualbox libvirt].each do |provider|
    config.vm.provider provider do |machine|
      machine.cpus = 2
      machine.memory = 4096
    end
  end

  config.vm.provision "shell", privileged: false, inline: "/vagrant/scripts/setup"
end
