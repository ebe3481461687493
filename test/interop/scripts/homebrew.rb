# Stands in for the parts of Homebrew that the formula uses, and prints what the formula declares as JSON.
# Usage: ruby homebrew.rb FORMULA SYSTEM CPU [PREFIX]
# With PREFIX, it also installs the current folder there, and runs the formula's test.
require "fileutils"
require "json"
require "pathname"

FORMULA, SYSTEM, CPU, PREFIX = ARGV
DECLARED = {}

class Pathname
  def install(name)
    mkpath
    FileUtils.mv(name, self)
  end
end

module Paths
  def prefix = Pathname(PREFIX || "/prefix")
  def bin = prefix/"bin"
  def opt_bin = bin
  def man1 = prefix/"share/man/man1"
  def etc = prefix/"etc"
  def pkgetc = etc/"sni-edge"
  def var = prefix/"var"
  def buildpath = Pathname.pwd
  def testpath = Pathname.pwd
end

class Service
  include Paths
  %i[run keep_alive log_path error_log_path].each { |key| define_method(key) { |value| DECLARED[key] = value } }
end

class Formula
  include Paths

  class << self
    %i[desc version license url sha256].each { |key| define_method(key) { |value| DECLARED[key] = value } }
    %w[macos linux arm intel].each do |name|
      define_method("on_#{name}") { |&block| block.call if [SYSTEM, CPU].include?(name) }
    end
    def service(&block) = Service.new.instance_eval(&block)
    def test(&block) = define_method(:run_test, &block)
  end

  def version = DECLARED[:version]
  def system(*words) = super(*words.map(&:to_s), out: :err, exception: true)
  def shell_output(command) = `#{command}`.tap { raise "#{command} failed" unless $?.success? }
  def assert_match(wanted, text) = text.include?(wanted) || raise("#{wanted} is not in #{text}")

  def generate_completions_from_executable(*command)
    %w[bash zsh fish].each { |shell| (prefix/shell).write(shell_output([*command, shell].join(" "))) }
  end
end

load FORMULA
formula = SniEdge.new
DECLARED[:caveats] = formula.caveats
if PREFIX
  formula.install
  formula.run_test
end
puts JSON.generate(DECLARED)
